// Bundles the program with its dependencies. Each command is its own chunk, so the sidecar never loads the
// Kubernetes client.
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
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
  // Bundled CommonJS packages still call require() for Node's own modules.
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
});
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
