// What the API server asks of any object's metadata. It checks this by itself, so none of it goes into the CRD.
import * as z from 'zod';
import { shaped } from './fields.ts';

const LABEL = '[a-z0-9]([-a-z0-9]*[a-z0-9])?';
const WORD = '[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?';
const KEY = `^((?=[^/]{1,253}/)${LABEL}(\\.${LABEL})*/)?${WORD}$`;
const KEY_EXPECTED = "a key of at most 63 letters, digits, '-', '_' and '.', after an optional 'example.com/'";
const MAX_ANNOTATION_BYTES = 256 * 1024;

const labels = z.record(
  shaped(new RegExp(KEY), 317, KEY_EXPECTED),
  shaped(
    new RegExp(`^(${WORD})?$`),
    63,
    "text of at most 63 letters, digits, '-', '_' and '.', with a letter or digit at each end (put a number in quotes)",
  ),
);

const annotations = z
  .record(shaped(new RegExp(KEY, 'i'), 317, KEY_EXPECTED), z.string())
  .refine(
    (all) => Buffer.byteLength(Object.entries(all).flat().join('')) <= MAX_ANNOTATION_BYTES,
    'must be at most 256 KiB in all',
  );

export const metadata = z.strictObject({
  name: z.string(),
  generateName: z.string().optional(),
  namespace: shaped(new RegExp(`^(${LABEL})?$`), 63, "a namespace: lower-case letters, digits and '-'").optional(),
  labels: labels.optional(),
  annotations: annotations.optional(),
  finalizers: z.array(shaped(new RegExp(KEY), 317, KEY_EXPECTED)).optional(),
  ownerReferences: z.array(z.looseObject({})).optional(),
  managedFields: z.array(z.looseObject({})).optional(),
  uid: z.string().optional(),
  resourceVersion: z.string().optional(),
  generation: z.int().optional(),
  selfLink: z.string().optional(),
  creationTimestamp: z.iso.datetime({ offset: true }).optional(),
  deletionTimestamp: z.iso.datetime({ offset: true }).optional(),
  deletionGracePeriodSeconds: z.int().optional(),
});
