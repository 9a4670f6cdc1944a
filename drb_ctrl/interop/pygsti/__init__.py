"""pyGSTi's files, read and written without pyGSTi."""
