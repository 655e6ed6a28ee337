"""The site file, put together from the sections and rules of the layers below."""
