"""File formats: PDF, HTML, spreadsheets, GeoJSON, JSON and pictures. They know nothing of any one subject."""
