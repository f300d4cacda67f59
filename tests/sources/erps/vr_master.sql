-- The columns of VR Master 4.2 that the profile reads, with two stores and one item.
CREATE TABLE loja (id int, descricao text);
CREATE TABLE produto (
    id int, descricaocompleta text DEFAULT 'PÃO', mercadologico1 int DEFAULT 3, mercadologico2 int DEFAULT 1,
    mercadologico3 int DEFAULT 2, datacadastro timestamp DEFAULT '2020-01-01 12:00',
    qtdembalagem int DEFAULT 1,
    id_comprador int, id_fornecedorfabricante int, id_divisaofornecedor int DEFAULT 0
);
CREATE TABLE produtocomplemento (
    id_loja int, id_produto int, estoque numeric DEFAULT 0, dataultimaentrada date, dataultimavenda date,
    id_situacaocadastro int DEFAULT 1, descontinuado bool DEFAULT false, precovenda numeric DEFAULT 0,
    custocomimposto numeric DEFAULT 0, estoqueminimo numeric DEFAULT 0, estoquemaximo numeric DEFAULT 0,
    validade int DEFAULT 0
);
CREATE TABLE produtoautomacao (
    id_produto int, codigobarras numeric(14), qtdembalagem int, id_tipoembalagem int
);
CREATE TABLE tipoembalagem (id int, descricao text);
CREATE TABLE comprador (id int, nome text);
CREATE TABLE fornecedor (
    id int, razaosocial text, pedidominimovalor numeric DEFAULT 0, id_situacaocadastro int DEFAULT 1
);
CREATE TABLE fornecedorcontato (id serial, id_fornecedor int, id_tipocontato int, email text);
CREATE TABLE fornecedorprazo (
    id_loja int, id_fornecedor int, id_divisaofornecedor int, prazoentrega int, prazovisita int
);
CREATE TABLE produtofornecedor (id_produto int, id_fornecedor int, qtdembalagem int, dataalteracao date);
CREATE TABLE logestoque (
    id_tipomovimentacao int, id_tipoentradasaida int, quantidade numeric, id_loja int DEFAULT 1,
    id_produto int DEFAULT 5, datamovimento date DEFAULT '2024-03-01', datahora timestamp
);
CREATE TABLE estoquecongelado (
    id_loja int, id_tipomovimentacao int, id_estoquecongeladotipoentradasaida int, quantidade numeric,
    id_produto int DEFAULT 5, data date DEFAULT '2024-03-02'
);
CREATE TABLE parametro (id int, descricao text);
CREATE TABLE parametrovalor (id_parametro int, id_loja int, valor text);
CREATE TABLE venda (
    id_loja int, id_produto int, data date, quantidade numeric, valortotal numeric, oferta bool
);
CREATE TABLE pedido (
    id int, datacompra date, id_fornecedor int, observacao text, id_tipoatendidopedido int DEFAULT 0
);
CREATE TABLE pedidoitem (
    id_pedido int, quantidade numeric, quantidadeatendida numeric DEFAULT 0, qtdembalagem int DEFAULT 1,
    valortotal numeric DEFAULT 0, dataentrega date DEFAULT '2024-03-05', id_tipoatendidopedido int DEFAULT 0,
    id_loja int DEFAULT 1, id_produto int DEFAULT 5
);
CREATE TABLE oferta (id_loja int, id_produto int, datainicio date, datatermino date, id_situacaooferta int);
CREATE TABLE rupturacoletor (id_loja int, id_produto int, data date);
CREATE TABLE receita (id int, id_situacaocadastro int);
CREATE TABLE receitaloja (id_receita int, id_loja int);
CREATE TABLE receitaproduto (id_receita int, id_produto int, rendimento numeric);
CREATE TABLE receitaitem (
    id_receita int, id_produto int, qtdembalagemreceita int, qtdembalagemproduto int, baixaestoque bool
);
CREATE SCHEMA pdv;
CREATE TABLE pdv.venda (
    id int, cancelado bool, horainicio time, id_loja int DEFAULT 1, data date DEFAULT '2024-03-01'
);
CREATE TABLE pdv.vendaitem (id_venda int, cancelado bool, quantidade numeric, id_produto int DEFAULT 5);

INSERT INTO loja VALUES (1, 'Centro'), (2, 'Norte');
INSERT INTO produto VALUES (5);
INSERT INTO produtocomplemento VALUES (1, 5), (2, 5);
