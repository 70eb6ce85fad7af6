"""The geodesy, on numpy arrays. Private: the public API is `melrica.pipelines`."""
