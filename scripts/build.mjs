// Bundles the program with its dependencies. Each command is its own chunk, so the sidecar never loads the
// Kubernetes client.
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { lazyBuiltins } from './lazy-builtins.mjs';
import { licenceNotices } from './notices.mjs';
import { billOfMaterials } from './sbom.mjs';

rmSync('dist', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: { cli: 'cli/main.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  metafile: true,
  logLevel: 'warning',
  plugins: [lazyBuiltins(['crypto', 'fs', 'http', 'tls', 'util'])],
  // The Kubernetes client's node-fetch asks for Node's own, which prints a deprecation warning from Node 21 on.
  alias: { punycode: 'punycode/punycode.js' },
  // Bundled CommonJS packages still call require() for Node's own modules.
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
});
// One character beyond Latin-1 makes V8 keep a whole chunk's text at two bytes a character. esbuild escapes them in
// strings, but not in the comments that it keeps.
for (const file of Object.keys(metafile.outputs)) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const ascii = (comment) => comment.replace(/[\u0080-\uffff]/g, escaped);
  writeFileSync(file, readFileSync(file, 'utf8').replace(/^ *(\/\/|\/?\*).*/gm, ascii));
}
const page = await build({
  entryPoints: ['main.tsx', 'style.css', 'index.html', 'icon.svg'].map((file) => `cli/ui/page/${file}`),
  outdir: 'dist/page',
  bundle: true,
  format: 'esm',
  target: 'es2022',
  minify: true,
  loader: { '.html': 'copy', '.svg': 'copy' },
  metafile: true,
  logLevel: 'warning',
});
chmodSync('dist/cli.js', 0o755);
const bundle = { outputs: { ...metafile.outputs, ...page.metafile.outputs } };
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', licenceNotices(bundle));
writeFileSync('dist/sbom.cdx.json', billOfMaterials(bundle));
