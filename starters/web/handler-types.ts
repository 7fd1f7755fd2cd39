import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Static } from 'leaven'
import type { TSchema } from 'typebox'
import type { Socket } from './fastify-options.ts'
import type { RequestExtras } from './route.ts'

type ParamNames<Path> = Path extends `${infer Before}{${infer Name}}${infer After}`
  ? ColonNames<Before> | BracedName<Name> | ParamNames<After>
  : ColonNames<Path>

/** `{4}` and `{2,4}` belong to a pattern. */
type BracedName<Name> = Name extends `${number}` | `${number},${string}`
  ? never
  : Name extends `${infer Bare}:${string}`
    ? Bare
    : Name

type ColonNames<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? WithoutPattern<Name> | ColonNames<Rest>
  : Path extends `${string}:${infer Name}`
    ? WithoutPattern<Name>
    : Path extends `${string}*`
      ? '*'
      : never

type WithoutPattern<Name> = Name extends `${infer Bare}(${string}` ? Bare : Name

/** The type of what a schema lets through. */
type Infer<Schema> = Schema extends { readonly '~standard': { readonly types?: infer Types } }
  ? NonNullable<Types> extends { readonly output: infer Output }
    ? Output
    : unknown
  : Static<Extract<Schema, TSchema>>

/** Fastify's `schema` option may hold a part too. */
type Part<Options, Name extends string, Otherwise> =
  Options extends Record<Name, infer Schema extends TSchema>
    ? Infer<Schema>
    : Options extends { readonly schema: infer Parts }
      ? Part<Parts, Name, Name extends 'query' ? Part<Parts, 'querystring', Otherwise> : Otherwise>
      : Otherwise

type LowerCased<T> = { [Key in keyof T as Lowercase<Key & string>]: T[Key] }

/** What may be returned for a type. It is only read, and a date or a bigint is written to fit. */
type Sendable<T> = T extends Date
  ? T
  : T extends object
    ? SendableMembers<T>
    : T extends string
      ? T | (string extends T ? Date | bigint : never)
      : T extends number
        ? T | (number extends T ? bigint : never)
        : T

/** A mapped list is resolved at once, which would never end for a type such as JSON's own. */
type SendableMembers<T> = T extends readonly (infer Item)[]
  ? Item[] extends T
    ? readonly Sendable<Item>[]
    : { readonly [Key in keyof T]: Sendable<T[Key]> }
  : { readonly [Key in keyof T]: Sendable<T[Key]> }

type Result<Options> = Options extends { readonly response: infer Response }
  ? keyof Response extends number
    ? { [Status in keyof Response]: Infer<Response[Status]> }[keyof Response]
    : Infer<Response>
  : unknown

export type RouteRequest<
  Path extends string = string,
  Options = {},
  Absent = never,
> = FastifyRequest<{
  Params: Part<Options, 'params', Record<ParamNames<Path>, string>>
  Querystring: Part<Options, 'query', Record<string, string | string[] | undefined>>
  Headers: LowerCased<Part<Options, 'headers', {}>>
  Body: Part<Options, 'body', unknown> | Absent
}> &
  RequestExtras<Options> &
  (Options extends { readonly rawBody: true } ? { readonly rawBody: Buffer } : unknown)

export type Handler<Path extends string, Options, Absent = never> = [Options] extends [
  { readonly websocket: true },
]
  ? (socket: Socket, request: RouteRequest<Path, Options>) => unknown
  : (
      request: RouteRequest<Path, Options, Absent>,
      reply: FastifyReply,
    ) =>
      | Sendable<Result<Options>>
      | FastifyReply
      | Promise<Sendable<Result<Options>> | FastifyReply>
