import * as z from 'zod';
import packageJson from '../../package.json' with { type: 'json' };
import { type ApiRoute, route } from './route.ts';

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  field: z.string().optional().describe('The field, parameter or header at fault.'),
});

type JsonSchema = z.core.JSONSchema.JSONSchema;

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
}

function parameters({ path, query }: ApiRoute): object[] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties = {}, required = [] } = query ? jsonSchema(query, 'input') : {};
  return [
    ...inPath,
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
  ];
}

function operation(each: ApiRoute): object {
  const { summary, answer, status = 200, describedBody: body = each.body } = each;
  const content =
    typeof answer === 'string' ? { [answer]: {} } : { 'application/json': { schema: jsonSchema(answer, 'output') } };
  return {
    summary,
    security: each.path.startsWith('/v1/') ? [{ token: [] }, {}] : [],
    parameters: parameters(each),
    requestBody: body && { required: true, content: { 'application/json': { schema: jsonSchema(body, 'input') } } },
    responses: { [status]: { description: 'Success.', content }, default: { $ref: '#/components/responses/problem' } },
  };
}

export function openApiDocument(routes: ApiRoute[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const each of routes) paths[each.path] = { ...paths[each.path], [each.method.toLowerCase()]: operation(each) };
  const refusal = {
    description: 'A refusal.',
    content: { 'application/problem+json': { schema: jsonSchema(problem, 'output') } },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'ConsumerPool sidecar', version: packageJson.version },
    paths,
    components: {
      responses: { problem: refusal },
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', description: "The pool's token. The local port needs none." },
      },
    },
  };
}

/** The routes, and one more that describes them all. */
export function withOpenApi(routes: ApiRoute[]): ApiRoute[] {
  const handle = (): object => openApiDocument(all);
  const all: ApiRoute[] = [
    ...routes,
    route({ method: 'GET', path: '/openapi.json', summary: 'This document.', answer: z.looseObject({}), handle }),
  ];
  return all;
}
