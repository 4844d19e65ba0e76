"""Testing the claims of Kawase, Konishi and Imai (2008), and redrawing their figures."""
