import { ValidationPipe } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { AppModule } from './app.ts'

const app = await NestFactory.create(AppModule, new FastifyAdapter())
await app.useGlobalPipes(new ValidationPipe()).listen(Number(process.env.PORT), '127.0.0.1')
