import { generateKeyPairSync, randomBytes } from 'node:crypto';
import forge from 'node-forge';

const { pki } = forge;
const DAY_MS = 86_400_000;
const DNS_NAME = 2;

/** Signed by `issuer`, or else by itself. */
function certify(name: string, extensions: object[], issuer?: { name: string; key: string }) {
  const { publicKey, privateKey: key } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const signer = issuer ?? { name, key };
  const certificate = pki.createCertificate();
  certificate.publicKey = pki.publicKeyFromPem(publicKey);
  // The first byte keeps the number positive, with no leading zero.
  certificate.serialNumber = `01${randomBytes(15).toString('hex')}`;
  certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
  certificate.validity.notAfter = new Date(Date.now() + 2 * DAY_MS);
  certificate.setSubject([{ name: 'commonName', value: name }]);
  certificate.setIssuer([{ name: 'commonName', value: signer.name }]);
  certificate.setExtensions([...extensions, { name: 'subjectKeyIdentifier' }]);
  certificate.sign(pki.privateKeyFromPem(signer.key), forge.md.sha256.create());
  return { cert: pki.certificateToPem(certificate).replaceAll('\r', '') as string, key };
}

/** A new certificate authority. Certificates and keys are PEM text. */
export function certificateAuthority(name: string) {
  const { cert, key } = certify(name, [{ name: 'basicConstraints', cA: true, critical: true }]);
  return {
    cert,
    /** A certificate that is valid for the one name given. */
    issue: (subject: string) =>
      certify(subject, [{ name: 'subjectAltName', altNames: [{ type: DNS_NAME, value: subject }] }], { name, key }),
  };
}
