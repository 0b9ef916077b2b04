def read_seigniorage(source, data):
    return source
