import { properties, type Resolved, Type } from 'leaven'

const text = (description: string) => Type.Optional(Type.String({ description }))
const path = (fallback: string, description: string) =>
  Type.String({ default: fallback, pattern: '^(/[\\w.~-]+)+$', description })

export const OpenApiProperties = properties('leaven.openapi', {
  enabled: Type.Boolean({
    default: true,
    description: 'Whether the OpenAPI document is served. Without it there is no Swagger UI.',
  }),
  path: path('/v3/api-docs', 'Where the document is served, below the context path.'),
  info: Type.Object({
    title: text("The API's name. Defaults to the application's."),
    version: text("The API's version. Defaults to the one in `package.json`."),
    description: text('What the API is for, in Markdown.'),
  }),
  servers: Type.Array(Type.String(), {
    default: [],
    description: 'The base URLs for clients. Defaults to the context path on the same host.',
  }),
  ui: Type.Object({
    enabled: Type.Boolean({
      default: true,
      description: 'Whether Swagger UI is served, if `@fastify/swagger-ui` is installed.',
    }),
    path: path('/swagger-ui', 'Where Swagger UI is served, below the context path.'),
  }),
})

export type OpenApiSettings = Resolved<typeof OpenApiProperties>
