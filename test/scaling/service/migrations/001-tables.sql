-- Long enough for the other instances to arrive meanwhile.
do sleep(1);

create table if not exists notes (id varchar(36) not null, text varchar(100) not null);
create table if not exists runs (tick bigint not null, pid integer not null);
create table if not exists stalls (id integer not null);

insert into notes values ('first', 'migrated');
