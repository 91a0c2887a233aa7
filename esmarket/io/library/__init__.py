"""The bundled and downloadable cases."""
