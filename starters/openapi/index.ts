export { OpenApiProperties } from './properties.ts'
export { default } from './starter.ts'
