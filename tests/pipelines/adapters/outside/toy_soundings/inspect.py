from .describe import describe


def inspect(source):
    return describe(source, [source.path]), lambda part: {}
