step: 4%
