from melrica.pipelines.model.plan import Layout


def lay_out(draft):
    return Layout(kind="soundings", format="Toy soundings")
