"""The loss of a loan portfolio over one period: distribution, VaR, shortfall, contributions and capital."""
