"""The study of Hong, Jia, Lee and Li, arXiv:2410.19122. tables.csv holds their printed figures."""
