import { Type } from 'leaven'
import type { Operation } from './operation.ts'
import type { Schema } from './schemas.ts'

const FieldError = Type.Object(
  {
    in: Type.Enum(['path', 'query', 'header', 'body'], { type: 'string' }),
    field: Type.String({ description: 'Such as `address.city`; empty for the body as a whole.' }),
    message: Type.String(),
  },
  { $id: 'FieldError', description: 'One bad value in a request.' },
)

export const PROBLEM: Schema = {
  ...Type.Object(
    {
      type: Type.String(),
      title: Type.String(),
      status: Type.Integer(),
      detail: Type.String(),
      instance: Type.String({ description: "The request's path." }),
      errors: Type.Optional(Type.Array(FieldError, { description: 'Set when validation failed.' })),
      requestId: Type.Optional(Type.String({ description: 'Set from status 500 up.' })),
    },
    { $id: 'Problem', description: 'An RFC 9457 problem document.' },
  ),
}

/** Adds the errors that an operation can end in. What it says itself about a status is kept. */
export function withProblems(
  operation: Operation,
  content: object,
  badInputStatus: number,
): Operation {
  const { parameters, requestBody, security = [], responses } = operation
  const roles = security.flatMap((requirement) => Object.values(requirement).flat())
  const reasons = {
    401: security.length > 0 && 'The token is missing or not valid.',
    403: roles.length > 0 && `The token has none of these roles: ${roles.join(', ')}.`,
    413: requestBody && 'The body is too large.',
    415: requestBody && "The body's media type or charset is not supported.",
    ...((parameters ?? requestBody) && { [badInputStatus]: 'The request is not valid.' }),
    default: 'Any other error.',
  }
  const problems = Object.entries(reasons).flatMap(([status, description]) =>
    description ? [[status, { description, content }] as const] : [],
  )
  return { ...operation, responses: { ...Object.fromEntries(problems), ...responses } }
}
