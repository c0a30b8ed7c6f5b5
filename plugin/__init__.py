"""What the plugin knows. Only `layers` imports QGIS."""
