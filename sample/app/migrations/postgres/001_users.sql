create table users (
  id bigint generated always as identity primary key,
  name varchar(100) not null,
  email varchar(254) not null,
  age integer
);

create unique index users_email on users (lower(email));
