"""The mathematics of Paul, Sarker and Essam. Equation numbers are the paper's, and times are in years of 365 days."""
