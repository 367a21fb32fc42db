import { type Desired, SECRET } from '../kube/kinds.ts';
import { type Blueprint, child, tokenSecretName } from './identity.ts';

export const TOKEN_KEY = 'token';

/** The bearer token that the pool's sidecars ask of callers from outside their pod. */
export function buildTokenSecret(blueprint: Blueprint, token: string): Desired & Record<string, unknown> {
  return {
    ...child(SECRET, tokenSecretName(blueprint.pool.name), blueprint),
    type: 'Opaque',
    stringData: { [TOKEN_KEY]: token },
  };
}
