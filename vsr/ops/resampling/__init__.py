"""The filters and matrices behind `resize` and the degradation operator."""
