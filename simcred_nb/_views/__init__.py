"""What users see: figures, sliders, HTML and exported reports."""
