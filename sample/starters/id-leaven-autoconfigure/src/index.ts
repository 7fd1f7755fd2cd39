export { IdGenerator } from './id-generator.ts'
export { IdProperties } from './properties.ts'
export { default } from './starter.ts'
