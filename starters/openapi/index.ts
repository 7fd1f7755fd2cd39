export { default } from './starter.ts'
