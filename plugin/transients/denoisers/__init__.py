"""The denoising methods, a module each. All work on arrays with a row per transient."""
