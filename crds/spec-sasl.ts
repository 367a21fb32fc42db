import * as z from 'zod';
import { secretRef, shaped, text, textOrSecret } from './fields.ts';
import { type Rule, withRules } from './rules.ts';

const url = shaped(/^https?:\/\/[A-Za-z0-9[][!-~]*$/, 2048, 'an http:// or https:// URL');
const file = shaped(/^\/[ -~]+$/, 1000, "a file's absolute path");

const fields = z.strictObject({
  mechanism: z
    .enum(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER', 'AWS_MSK_IAM'])
    .describe('The SASL mechanism.'),
  username: textOrSecret.optional().describe('For PLAIN and SCRAM: the user, as text or as `{secretName, key}`.'),
  password: secretRef.optional().describe('For PLAIN and SCRAM: the password.'),
  tokenUrl: url.optional().describe('For OAUTHBEARER: the endpoint that grants tokens for client credentials.'),
  tokenCa: secretRef
    .optional()
    .describe('For OAUTHBEARER: PEM certificates to trust for `tokenUrl`, in place of the system roots.'),
  clientId: text(1024).optional().describe('For OAUTHBEARER: the client id.'),
  clientSecret: secretRef.optional().describe('For OAUTHBEARER: the client secret.'),
  clientAssertionFile: file
    .optional()
    .describe("For OAUTHBEARER: a JWT in the sidecar's container, sent to `tokenUrl` instead of a client secret."),
  scope: text(2048).optional().describe('For OAUTHBEARER: the scope to ask for.'),
  tokenFile: file
    .optional()
    .describe("For OAUTHBEARER: a token in the sidecar's container, sent to the brokers as it is."),
  provider: z
    .enum(['Azure', 'Google'])
    .optional()
    .describe("For OAUTHBEARER: the cloud whose workload identity gives the pod's tokens."),
  principal: text(1024)
    .optional()
    .describe('For the provider Google: the principal that the token names.')
    .meta({ resolved: "the pod's IAM service account" }),
  extensions: z
    .record(z.string(), z.string().max(1024))
    .optional()
    .describe('For OAUTHBEARER: SASL extensions sent with the token, such as `logicalCluster`.'),
  region: shaped(/^[a-z]+(-[a-z]+)+-[0-9]+$/, 63, 'an AWS region, such as eu-west-1')
    .optional()
    .describe("For AWS_MSK_IAM: the cluster's region.")
    .meta({ resolved: "the one in the brokers' names" }),
  accessKeyId: secretRef
    .optional()
    .describe("For AWS_MSK_IAM: an access key's id. Without it, the pod's own identity is used."),
  secretAccessKey: secretRef.optional().describe('For AWS_MSK_IAM: the secret of `accessKeyId`.'),
  sessionToken: secretRef.optional().describe('For AWS_MSK_IAM: the session token of a temporary `accessKeyId`.'),
  roleArn: shaped(/^arn:[a-z-]+:iam::[0-9]{12}:role\/[!-~]+$/, 1000, "a role's ARN: arn:aws:iam::ACCOUNT:role/NAME")
    .optional()
    .describe("For AWS_MSK_IAM: a role to assume, with the access key or the pod's own identity."),
  externalId: shaped(/^[A-Za-z0-9_+=,.@:/-]{2,}$/, 1000, 'two or more letters, digits or any of _+=,.@:/-')
    .optional()
    .describe('For AWS_MSK_IAM: the external id that `roleArn` asks for.'),
  sessionName: shaped(/^[A-Za-z0-9_+=,.@-]{2,}$/, 64, 'two or more letters, digits or any of _+=,.@-')
    .optional()
    .describe("For AWS_MSK_IAM: the name of the role's session, with `roleArn` or IRSA.")
    .meta({ resolved: '`consumerpool`' }),
  stsUrl: url
    .optional()
    .describe('For AWS_MSK_IAM: where STS is, such as a VPC endpoint.')
    .meta({ resolved: "the region's own" }),
});

type Sasl = z.output<typeof fields>;
type Field = Exclude<keyof Sasl, 'mechanism'>;
type Condition = Required<Pick<Rule<Sasl>, 'cel' | 'holds'>>;

// `username` has no type in the CRD, so CEL reaches it only through dyn().
const has = (field: Field): Condition => ({
  cel: `has(dyn(self).${field})`,
  holds: (self) => self[field] !== undefined,
});
const not = ({ cel, holds }: Condition): Condition => ({ cel: `!(${cel})`, holds: (self) => !holds(self) });
const all = (...parts: Condition[]): Condition => ({
  cel: `(${parts.map(({ cel }) => cel).join(' && ')})`,
  holds: (self) => parts.every(({ holds }) => holds(self)),
});
const any = (...parts: Condition[]): Condition => ({
  cel: `(${parts.map(({ cel }) => cel).join(' || ')})`,
  holds: (self) => parts.some(({ holds }) => holds(self)),
});
const is = (field: 'mechanism' | 'provider', value: string): Condition =>
  all(...(field === 'provider' ? [has(field)] : []), {
    cel: `self.${field} == '${value}'`,
    holds: (self) => self[field] === value,
  });

const rule = (when: Condition, then: Condition, message: string): Rule<Sasl> => ({ message, ...any(not(when), then) });

const needs = (who: string, when: Condition, needed: Field[]): Rule<Sasl> =>
  rule(when, all(...needed.map(has)), `${who} needs ${needed.join(', ')}`);

function takesOnly(who: string, when: Condition, taken: Field[]): Rule<Sasl> {
  const others = (Object.keys(fields.shape) as Field[]).filter((field) => !['mechanism', ...taken].includes(field));
  return rule(when, not(any(...others.map(has))), `${who} takes only ${taken.join(', ')}`);
}

const aws = is('mechanism', 'AWS_MSK_IAM');
const oauth = is('mechanism', 'OAUTHBEARER');
const password = not(any(aws, oauth));
const grant = all(oauth, not(any(has('provider'), has('tokenFile'))));
const GRANT: Field[] = ['tokenUrl', 'tokenCa', 'clientId', 'clientAssertionFile', 'scope', 'extensions'];
const ACCESS_KEY: Field[] = ['accessKeyId', 'secretAccessKey', 'sessionToken'];

export const sasl = withRules(
  fields,
  needs('PLAIN or SCRAM', password, ['username', 'password']),
  takesOnly('PLAIN or SCRAM', password, ['username', 'password']),
  rule(
    grant,
    all(has('tokenUrl'), has('clientId'), any(has('clientSecret'), has('clientAssertionFile'))),
    'OAUTHBEARER needs tokenUrl, clientId, and clientSecret or clientAssertionFile; or else tokenFile, or provider',
  ),
  takesOnly('OAUTHBEARER with tokenUrl', grant, [...GRANT, 'clientSecret']),
  rule(has('clientSecret'), not(has('clientAssertionFile')), 'give clientSecret or clientAssertionFile, not both'),
  takesOnly('OAUTHBEARER from a file', all(oauth, has('tokenFile')), ['tokenFile', 'extensions']),
  takesOnly('OAUTHBEARER from Azure', all(oauth, is('provider', 'Azure')), ['provider', ...GRANT]),
  takesOnly('OAUTHBEARER from Google', all(oauth, is('provider', 'Google')), ['provider', 'principal', 'extensions']),
  takesOnly('AWS_MSK_IAM', aws, ['region', ...ACCESS_KEY, 'roleArn', 'externalId', 'sessionName', 'stsUrl']),
  needs('an access key', all(aws, any(...ACCESS_KEY.map(has))), ['accessKeyId', 'secretAccessKey']),
  needs('externalId', all(aws, has('externalId')), ['roleArn']),
);
