export { Controller, controller } from './controller.ts'
export type { ControllerOptions } from './controller.ts'
export { ErrorHandler } from './error-handler.ts'
export type { FieldError, Problem } from './error-handler.ts'
export { sendEvents } from './event-stream.ts'
export type { ServerSentEvent } from './event-stream.ts'
export { Guard } from './guard.ts'
export { HttpError } from './http-error.ts'
export type { HttpErrorOptions } from './http-error.ts'
export { Interceptor } from './interceptor.ts'
export type { Completion } from './interceptor.ts'
export { ServerProperties } from './properties.ts'
export { RateLimitStore } from './rate-limit-store.ts'
export { RequestContext } from './request-context.ts'
export type {
  RequestExtras,
  Route,
  RouteBuilder,
  RouteInfo,
  RouteOptions,
  RouteRequest,
} from './route.ts'
export { followRef } from './schema/references.ts'
export { default } from './starter.ts'
export { Upload } from './upload.ts'
