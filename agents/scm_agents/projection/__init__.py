"""The rule of `projected-stock`, in its three steps: forecast, project the stock, and order what will lack."""
