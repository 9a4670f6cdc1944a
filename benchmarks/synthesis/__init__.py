"""Circuit size, speed and reach, beside pyGSTi and Qiskit."""
