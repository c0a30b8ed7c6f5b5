"""The denoising step, and its methods: a module each, on arrays with a row per transient."""
