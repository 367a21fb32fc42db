import { readFileSync } from 'node:fs';
import { bundledPackages } from './bundled.mjs';

function component(type, { name, version, license }) {
  const purl = `pkg:npm/${name.replace('@', '%40')}@${encodeURIComponent(version)}`;
  const licenses = typeof license === 'string' ? [{ expression: license }] : undefined;
  return { type, 'bom-ref': purl, name, version, purl, licenses };
}

/** The bundle's bill of materials in CycloneDX, given esbuild's metafile. A scanner cannot find these packages itself. */
export function billOfMaterials(metafile) {
  const document = {
    bomFormat: 'CycloneDX',
    specVersion: '1.5',
    version: 1,
    metadata: { component: component('application', JSON.parse(readFileSync('package.json', 'utf8'))) },
    components: bundledPackages(metafile).map((manifest) => component('library', manifest)),
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}
