/**
 * An esbuild plugin that has Node's own modules loaded with require(). An `import` reads every export, lazy ones too:
 * that of node:http loads undici and HTTP/2 for the sake of `WebSocket`, and that of node:tls all root certificates.
 */
export function lazyBuiltins(names) {
  const namespace = 'lazy-builtin';
  return {
    name: namespace,
    setup(build) {
      build.onResolve({ filter: new RegExp(`^(node:)?(${names.join('|')})$`) }, ({ path, kind }) =>
        // An `import()` stays as it is: as a chunk of its own, the module would have only a default export.
        kind !== 'import-statement' ? { path, external: true } : { path: path.replace('node:', ''), namespace },
      );
      build.onLoad({ filter: /./, namespace }, ({ path }) => ({
        contents: `module.exports = require('node:${path}');`,
      }));
    },
  };
}
