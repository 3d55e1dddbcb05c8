"""The k-out-of-n:G warm-standby system. Its three encodings, `exact`, `paper` and `plant`, stand beside it."""
