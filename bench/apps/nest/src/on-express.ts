import { ValidationPipe } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { AppModule } from './app.ts'

const app = await NestFactory.create(AppModule)
await app.useGlobalPipes(new ValidationPipe()).listen(Number(process.env.PORT), '127.0.0.1')
