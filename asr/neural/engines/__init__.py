"""What runs Whisper's weights: int8 on ONNX Runtime, or float32 on torch."""
