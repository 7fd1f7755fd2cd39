export { RequestLogProperties } from './properties.ts'
export { default } from './starter.ts'
