export const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];
