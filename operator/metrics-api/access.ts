import { HttpProblem } from '../../process/http.ts';
import type { Kube } from '../kube/client.ts';
import type { Caller } from './front-proxy.ts';

const REVIEWS = '/apis/authorization.k8s.io/v1/subjectaccessreviews';
const DEADLINE_MS = 5000;

export type Action =
  | { resourceAttributes: { verb: string; group: string; version: string; resource: string; namespace: string } }
  | { nonResourceAttributes: { verb: string; path: string } };

/** Asks the API server whether the caller may do this. Anything but a yes is a refusal. */
export async function authorize(kube: Kube, caller: Caller, action: Action): Promise<void> {
  const review = { apiVersion: 'authorization.k8s.io/v1', kind: 'SubjectAccessReview', spec: { ...caller, ...action } };
  const answer = await kube.send<{ status?: { allowed?: boolean } }>('POST', REVIEWS, review, {
    deadlineMs: DEADLINE_MS,
  });
  if (answer.status?.allowed === true) return;
  const what =
    'resourceAttributes' in action
      ? `list ${action.resourceAttributes.resource}.${action.resourceAttributes.group} in namespace ${action.resourceAttributes.namespace}`
      : `get ${action.nonResourceAttributes.path}`;
  throw new HttpProblem(403, `User "${caller.user}" may not ${what}.`);
}
