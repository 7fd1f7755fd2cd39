export { HelloService } from './hello-service.ts'
export { HelloProperties } from './properties.ts'
export { default } from './starter.ts'
