import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './scratch.ts';

/** A new certificate authority, made with `openssl`. Certificates and keys are PEM text. */
export function certificateAuthority(name: string) {
  const cwd = scratchFolder();
  const openssl = (args: string) => execFileSync('openssl', args.split(' '), { cwd, stdio: 'pipe' });
  const read = (file: string) => readFileSync(join(cwd, file), 'utf8');
  const newKey = '-newkey rsa:2048 -nodes';
  openssl(`req -x509 ${newKey} -days 2 -subj /CN=${name} -keyout ca.key -out ca.crt`);
  return {
    cert: read('ca.crt'),
    /** A certificate that is valid for the one name given. */
    issue(subject: string) {
      writeFileSync(join(cwd, 'names'), `subjectAltName=DNS:${subject}`);
      openssl(`req ${newKey} -subj /CN=${subject} -keyout leaf.key -out leaf.csr`);
      openssl('x509 -req -in leaf.csr -CA ca.crt -CAkey ca.key -CAcreateserial -days 2 -extfile names -out leaf.crt');
      return { cert: read('leaf.crt'), key: read('leaf.key') };
    },
  };
}
