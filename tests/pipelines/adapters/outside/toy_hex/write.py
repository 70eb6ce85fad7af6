def fit(target):
    if target.columns:
        raise target.refusal("attributes")
    return target


def write(path, streams, tags):
    [(target, batches)] = streams
    path.write_text("\n".join(shape.hex() for batch in batches for shape in batch.geometry.to_list()))
    path.with_suffix(".crs").write_text(target.reference.wkt, "utf-8")
    return []
