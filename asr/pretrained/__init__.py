"""Pretrained models in the layout of Transformers. Only `loading` needs torch."""
