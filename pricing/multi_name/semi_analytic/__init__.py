"""The methods `exact` and `large_pool`: expected losses by quadrature over the factors, integrated over time."""
