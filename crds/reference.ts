import { type Outline, poolOutline } from './outline.ts';
import { API_VERSION, KIND, MAX_NAME_LENGTH } from './schema.ts';

/** The text of docs/resource.md. */
export function referencePage(): string {
  const { spec = {}, status = {} } = poolOutline().properties ?? {};
  return `<!-- Written by \`npm run generate\` from crds/. Edit the schema, not this page. -->

# The ConsumerPool resource

\`${API_VERSION}\`, namespaced, short name \`cpool\`. The smallest pool:

\`\`\`yaml
apiVersion: ${API_VERSION}
kind: ${KIND}
metadata:
  name: orders
spec:
  kafka:
    brokers: [kafka:9092]
    topics: [orders]
  template:
    spec:
      containers:
        - name: app
          image: example/orders:1.0 # answers POST / on port 8080
\`\`\`

The same file runs [without Kubernetes](cli.md#sidecar). \`kubectl explain cpool.spec\` prints these descriptions, and
[\`consumerpool validate\`](cli.md#validate) applies the API server's checks without a cluster.

A pool's name is at most ${MAX_NAME_LENGTH} lower-case letters, digits and \`-\`, and starts with a letter.

| Type | Written as |
|---|---|
| duration | As in Go (\`250ms\`, \`1.5s\`, \`1m30s\`), optionally after whole days (\`7d\`, \`1d12h\`). |
| size | Bytes, or a Kubernetes quantity (\`64Mi\`, \`500k\`). |
| secret | \`{secretName, key}\`: one key of a Secret in the pool's namespace. |

\`queues\`, \`paused\`, \`replicas\`, \`autoscaling\` and \`catchUpWithin\` change a running pool without restarting a pod.
Other changes roll the pods. A changed Secret is read at the next connection.

## spec

${specSections(spec)}

## status

| Field | Type | Meaning |
|---|---|---|
${fields(status)
  .map(([name, field]) => row(`\`${name}\``, typeName(field), field.description ?? ''))
  .join('\n')}

Backlog counts records that are not finished. It is less than the log end minus the committed offset when a held record
keeps the committed offset back while later ones finish. The [glossary](glossary.md) explains the other terms.
`;
}

const fields = (outline: Outline): [string, Outline][] => Object.entries(outline.properties ?? {});
const row = (...cells: string[]): string => `| ${cells.join(' | ')} |`;

function specSections(spec: Outline): string {
  const table = (rows: string[]): string =>
    ['| Field | Type | Default | Meaning |', '|---|---|---|---|', ...rows].join('\n');
  const groups = fields(spec).filter(([, field]) => hasSection(field));
  const top = fields(spec).map(([name, field]) =>
    fieldRow(
      hasSection(field) ? `[\`${name}\`](#${name.toLowerCase()})` : `\`${name}\``,
      field,
      isRequired(spec, name),
    ),
  );
  const sections = groups.map(([name, group]) => `### ${name}\n\n${table(nestedRows(group.items ?? group, ''))}`);
  return [table(top), ...sections].join('\n\n');
}

function nestedRows(parent: Outline, prefix: string): string[] {
  return fields(parent).flatMap(([name, field]) => [
    fieldRow(`\`${prefix}${name}\``, field, isRequired(parent, name)),
    ...(field.kind ? [] : nestedRows(field.items ?? field, `${prefix}${name}${field.items ? '[]' : ''}.`)),
  ]);
}

const hasSection = (field: Outline): boolean => (field.items ?? field).properties !== undefined;
const isRequired = (parent: Outline, name: string): boolean => parent.required?.includes(name) ?? false;

function fieldRow(label: string, field: Outline, required: boolean): string {
  const stored = field.default === undefined || typeof field.default === 'object' ? '' : `\`${field.default}\``;
  const unset = field.resolved ?? stored;
  return row(label, typeName(field), required ? 'required' : unset, field.description ?? '');
}

function typeName(field: Outline): string {
  if (field.kind) return field.range ? `${field.kind}, ${field.range}` : field.kind;
  if (field.enum) return field.enum.map((value) => `\`${value}\``).join(', ');
  if (field.items) return `list of ${typeName(field.items)}`;
  const values = field.additionalProperties;
  if (typeof values === 'object' && (values.type ?? values.kind)) return `map of ${typeName(values)}`;
  const { type = '', minimum = -1, maximum = 0 } = field;
  if (minimum < 0) return type;
  return maximum < 1e9 ? `${type}, ${minimum} to ${maximum.toLocaleString('en')}` : `${type}, from ${minimum}`;
}
