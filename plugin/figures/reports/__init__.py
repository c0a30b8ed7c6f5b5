"""The reports: of holes as a PDF, and of noise as HTML."""
